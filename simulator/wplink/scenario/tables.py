"""Every scenario key, with its default, its limits and its meaning. docs/scenarios.md is generated from this."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import model_validator

from wplink.scenario.fields import Table, choice, count, flag, names, number, text
from wplink.scenario.policy_table import Policy

HarqName = Literal["none", "chase", "incremental"]
FadingName = Literal["iid", "gauss-markov", "jakes", "trace"]


def _dbm(default: float | None, description: str) -> Any:
    return number(default, -200, 100, description)


def most_tx_antennas(antennas: int) -> int:
    """All but the one that receives. A single antenna does both."""
    return max(antennas - 1, 1)


class Run(Table):
    """The length of the run, and what it logs."""

    blocks: int = count(10_000, 1, 10**9, "Blocks to simulate.")
    precision: float | None = number(
        None, 1e-9, 10, "Stop when the 95% interval's half-width is this share of the estimate, or at `blocks`."
    )
    precision_of: str = text("The variable whose mean `precision` is for.", "downlink_goodput")
    seed: int = count(1, 0, 2**63 - 1, "Seed of all random streams.")
    replication: int = count(0, 0, 10**9, "Which independent repeat of the seed this is. A sweep counts up from it.")
    block_s: float = number(1e-3, 1e-9, 1e4, "Block length T.")
    log_channels: bool = flag(False, "Log channels, estimates and beams.")
    log_events: bool = flag(False, "Log each phase, and each delivered packet.")
    variables: tuple[str, ...] | None = names("The variables to store. Absent: all.")
    warmup_blocks: int = count(0, 0, 10**9, "Blocks at the start that are stored, but left out of all statistics.")
    min_blocks: int = count(0, 0, 10**9, "`precision` stops no point before this many blocks.")


class Bs(Table):
    """The base station."""

    antennas: int = count(6, 1, 256, "N. A single antenna serves both directions, but not at once.")
    tx_antennas: int = count(
        4, 1, 255, "N_t, fewer than N unless N is 1. The others receive. Absent: 4, or as many as fit."
    )
    power_dbm: float = _dbm(10, "Power P of the data beam.")
    energy_power_dbm: float | None = _dbm(None, "Power of the energy beam. Absent: as `power_dbm`.")
    average_power_dbm: float | None = _dbm(None, "Limit on the mean power, for `long-term`. Absent: only the peaks.")
    noise_dbm: float = _dbm(-70, "Noise at each antenna.")
    loop_gain_db: float = number(0, -300, 40, 'Mean power gain of each entry of H_B. The paper\'s "30 dBm" is 0.')

    @model_validator(mode="after")
    def _fit_the_default(self) -> Bs:
        """The adapted value does not count as given, so it adapts again when a sweep changes `antennas`."""
        if "tx_antennas" not in self.model_fields_set:
            vars(self)["tx_antennas"] = min(self.tx_antennas, most_tx_antennas(self.antennas))
        return self


class Ms(Table):
    """The mobile station."""

    noise_dbm: float = _dbm(-70, "Noise.")
    loop_gain_db: float = number(
        0, -300, 40, "Mean power gain of the loop h_m, or of each entry of a larger MS's loop."
    )
    circuit_power_w: float = number(0, 0, 1e3, "Drawn beside the transmit power while the MS sends data.")
    antennas: int = count(2, 1, 16, "M. A single antenna serves both directions, but not at once.")
    tx_antennas: int = count(
        1, 1, 15, "M_t, fewer than M unless M is 1. They are the last rows of H; the others receive."
    )


class Channel(Table):
    """Path loss, and fading in time and across the array."""

    distance_m: float = number(10, 1e-3, 1e7, "Distance d. Under `placement`, only a mobile's own entry may give it.")
    path_loss_exponent: float = number(3, 0, 10, "The path gain is d to minus this, less the reference loss.")
    reference_loss_db: float = number(0, -100, 200, "Loss at 1 m, net of antenna gains.")
    shadowing_db: float | None = number(
        None, 0, 30, "Standard deviation of log-normal shadowing, drawn once for each mobile and replication."
    )
    bandwidth_hz: float = number(1e6, 1, 1e12, "Channel uses per second. Sets the number of pilot symbols and bits.")
    fading: FadingName = choice("iid", FadingName, "Fading from block to block.")
    doppler_hz: float | None = number(None, 0, 1e9, "f_d. Absent: 10. With a trace, the f_d that `age-aware` assumes.")
    speed_m_s: float | None = number(None, 0, 3e8, "Instead, the MS's speed: f_d is this over the wavelength.")
    carrier_hz: float | None = number(None, 1, 1e15, "The carrier frequency, for `speed_m_s`.")
    rician_k_db: float | None = number(None, -100, 100, "Rician factor of a fixed line of sight. Absent: Rayleigh.")
    nakagami_m: float | None = number(None, 0.5, 1000, "m of Nakagami fading. Absent or 1: Rayleigh.")
    spatial: str = choice("iid", ("iid", "gaussian"), "Uncorrelated antennas, or the paper's Gaussian spread.")
    downlink_angle_deg: float = number(5, -180, 180, "θ_B, for the spread and the line of sight.")
    uplink_angle_deg: float = number(15, -180, 180, "θ_M, likewise.")
    angular_spread_deg: float = number(10, 0, 360, "σ_θ.")
    loop_doppler_hz: float | None = number(
        None,
        0,
        1e9,
        "Doppler of the loops: Jakes if `fading` is, else Gauss-Markov. 0: fixed. Absent: new each block.",
    )
    trace: str | None = text("File of recorded channels.", allowed="a path")
    trace_variable: str | None = text("The channel's name in that file.")
    trace_time_variable: str | None = text("The timestamps' name, or `none` for one sample a block.")
    trace_time_unit: str | None = choice(None, ("s", "ms", "us", "ns"), "The timestamps' unit.")
    trace_axes: str | None = text("The names of the axes, such as `time,ms,bs`. An axis called `path` is summed.")
    trace_select: str | None = text("What to take from named axes, such as `subcarrier=15, user=0`.")
    trace_scale: bool = flag(True, "Scale the trace's mean power to the path gain.")
    trace_start_block: int | None = count(
        None,
        0,
        10**12,
        "The trace's block at which the run starts. Absent: just enough past for the CSI delay.",
    )


class Csi(Table):
    """How the BS learns the channel."""

    delay_blocks: int = count(0, 0, 100_000, "Blocks from pilots until the BS can use them.")
    period_blocks: int = count(1, 1, 10**9, "The link trains in every block whose number is a multiple of this.")
    loop_delay_blocks: int = count(0, 0, 100_000, "Age of the known loop channels.")
    pilot_fraction: float = number(0, 0, 0.999, "δ. With 0 the estimate is exact and free.")
    pilot_power_dbm: float = _dbm(-20, "Pilot power, shared by the MS's antennas.")


class Harvester(Table):
    """The rectifier at each MS antenna."""

    model: str = choice("linear", ("linear", "logistic", "table"), "Its curve.")
    efficiency: float = number(0.5, 0, 1, "η of the linear model.")
    sensitivity_dbm: float | None = _dbm(None, "Input below which nothing comes out, for any model.")
    saturation_w: float = number(0.024, 1e-15, 1e4, "M of the logistic model.")
    steepness_per_w: float = number(150, 1e-6, 1e18, "a of the logistic model.")
    midpoint_w: float = number(0.014, 0, 1e4, "b of the logistic model.")
    table: str | None = text("CSV file of a measured curve.", allowed="a path")
    table_frequency_mhz: float | None = number(None, 0, 1e9, "Which of the table's frequencies to use.")
    table_select: str | None = text("Which of several stacked curves to use, such as `tones=8`.")
    table_input_column: str | int | None = text("The input's column.", allowed="a header or a number", numeric=True)
    table_output_column: str | int | None = text("The output's column.", allowed="a header or a number", numeric=True)
    table_input_unit: str | None = choice(None, ("dbm", "w", "mw", "uw"), "The input's unit.")
    table_output_unit: str | None = choice(
        None, ("percent", "fraction", "dbm", "w", "mw", "uw", "nw", "pw"), "The output's unit."
    )


class Battery(Table):
    """The MS's battery. Without this table there is none."""

    capacity_j: float = number(1e-3, 0, 1e9, "Capacity.")
    initial_j: float = number(0, 0, 1e9, "Charge before block 0.")
    leakage_w: float = number(0, 0, 1e3, "Self-discharge, and anything else that is always on.")


class Traffic(Table):
    """Packets. Without this table both ends always have data."""

    arrivals: str = choice(
        "poisson",
        ("poisson", "periodic", "at-will"),
        "Periodic sources start at time 0. At will, a packet is made whenever one can be sent.",
    )
    discipline: str = choice("fifo", ("fifo", "freshest"), "With `freshest`, a new packet replaces those that wait.")
    uplink_packets_per_s: float = number(100, 0, 1e9, "Arrival rate at the MS. With 0 there are none, even at will.")
    downlink_packets_per_s: float = number(100, 0, 1e9, "Arrival rate at the BS.")
    uplink_packet_bits: int = count(1000, 1, 10**12, "Size of the MS's packets.")
    downlink_packet_bits: int = count(1000, 1, 10**12, "Size of the BS's packets.")
    queue_packets: int = count(100, 1, 10**6, "Room in each queue. A packet that finds it full is dropped.")
    max_retries: int = count(3, 0, 10**9, "Lost codewords in a row that a packet survives.")

    @property
    def one_waits(self) -> bool:
        return self.arrivals == "at-will" or self.discipline == "freshest"


class Coding(Table):
    """How codewords are decoded and repeated. Without this table, by Shannon's limit and each round alone."""

    model: str = choice("shannon", ("shannon", "finite-blocklength"), "Endless codewords, or the normal approximation.")
    block_error: float = number(1e-3, 1e-12, 0.5, "The error probability at which plans for short codewords aim.")
    gap_db: float = number(0, 0, 60, "How much more SINR a real code needs.")
    max_bits: float | None = number(None, 0.01, 100, "Bits in a symbol of the largest constellation.")
    harq: HarqName = choice("none", HarqName, "How the rounds of a codeword are combined.")
    rounds: int = count(4, 1, 100, "Transmissions of a codeword before HARQ gives it up.")


class Placement(Table):
    """Each replication drops the mobiles uniformly over a ring around the BS. Without this table they stay put."""

    radius_m: float = number(10, 1e-3, 1e7, "The ring's outer radius.")
    min_distance_m: float = number(1, 1e-3, 1e7, "Its inner radius.")
    sector_deg: float = number(
        360, 0, 360, "Its width, centred on the array's broadside. A mobile's bearing is both of its angles."
    )


class Mobile(Table):
    """The keys of an entry of `mobiles` that belong to no table."""

    weight: float = number(1, 1e-6, 1e6, "How much this mobile's rate counts against the others'.")


TABLES: dict[str, type[Table]] = {
    "run": Run,
    "bs": Bs,
    "ms": Ms,
    "channel": Channel,
    "csi": Csi,
    "harvester": Harvester,
    "battery": Battery,
    "traffic": Traffic,
    "coding": Coding,
    "placement": Placement,
    "policy": Policy,
}
OPTIONAL = ("battery", "traffic", "coding", "placement")
PATHS = (("channel", "trace"), ("harvester", "table"), ("policy", "module_dir"))

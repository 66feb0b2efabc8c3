import json
import subprocess
import sys

import pytest

import wplink
from crashes import wait_for

SCENARIO = {"run": {"blocks": 3}, "sweep": {"replications": 2}}


def test_a_scheduler_without_wplink_is_named_before_anything_is_written(tmp_path):
    contact = tmp_path / "scheduler.json"
    script = "import sys; sys.modules['wplink'] = None; from distributed.cli.dask_scheduler import main; main()"
    loopback = "--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
    line = [sys.executable, "-c", script, *loopback, "--scheduler-file", contact]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as scheduler:
        try:
            wait_for(lambda: contact.exists() and contact.read_text().strip().endswith("}"), scheduler)
            with pytest.raises(wplink.InputError, match=r"^the Dask scheduler at \S+ has no wplink [^\n]*$"):
                wplink.sweep(SCENARIO, tmp_path / "s.h5", scheduler=json.loads(contact.read_text())["address"])
            assert list(tmp_path.iterdir()) == [contact]
        finally:
            scheduler.kill()


@pytest.mark.slow
def test_a_script_without_its_guard_is_told_so_once(tmp_path):
    (tmp_path / "mine.py").write_text(f"import wplink\nwplink.sweep({SCENARIO}, 's.h5', workers=2)")
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert done.returncode == 1 and len(done.stderr.splitlines()) < 10
    assert 'mine.py must call wplink under `if __name__ == "__main__":`' in done.stderr.splitlines()[-1]
    wplink.sweep(SCENARIO, tmp_path / "s.h5", workers=1).close()  # and nothing is in the way of the next try

"""The BS and the MS as SimPy processes, with what they own: CSI, a battery and queues."""

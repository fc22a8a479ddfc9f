"""The root error of the source board's driver."""

FAULTS = {
    "link": "the source board does not answer: check its USB cable and its power",
    "busy": "another program holds the source board: stop it, or the fringeid service",
    "access": "no permission to use the source board: join the group dialout",
    "version": "the source board speaks another protocol: flash this version's firmware",
    "reset": "the source board restarted: check its cable and the battery, then scan again",
    "interlock": "the interlock is open: close the cover and turn the key, then scan again",
    "heat": "the light sources are too hot: let them cool in the shade, then scan again",
    "sensor": "the temperature sensor gives no valid reading: check its wiring",
    "on-time": "a source reached its limit of on-time: wait, and shorten the scan's time limit",
    "silence": "the source board heard nothing for too long and switched off: scan again",
    "refused": "the source board refused a command: scan again, and check the cable if it recurs",
}


class BoardError(Exception):
    """A fault of the board or its link. The message is one line: the cause and the remedy."""

    def __init__(self, code: str, detail: str = "") -> None:
        """`code` is a key of FAULTS, or a fault that only a later firmware knows."""
        message = FAULTS.get(code, f"the source board reports {code!r}: see its firmware's manual")
        super().__init__(f"{message} ({detail})" if detail else message)
        self.code = code

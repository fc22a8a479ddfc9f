"""The [sync] table of the settings."""

from dataclasses import dataclass

from edge_app.records.address import dock_address


@dataclass(frozen=True)
class SyncSettings:
    url: str = ""
    """The dock. Empty: none."""
    folders: tuple[str, ...] = ("/media/*", "/media/*/*")
    """Where a stick may appear. Only a folder that has been marked for sync is used."""
    ca_file: str = ""
    """A private authority's certificate (PEM), trusted in place of the system's."""
    allow_plain_http: bool = False
    """Send the token over plain HTTP beyond loopback, where others can read it."""
    poll_s: float = 5.0
    """How often the service looks for a stick, and the first wait after a failure."""
    timeout_s: float = 30.0
    """How long a silent dock is waited for."""

    def __post_init__(self) -> None:
        if not (0 < self.poll_s <= 3600 and 0 < self.timeout_s <= 3600):
            raise ValueError("poll_s and timeout_s must be above 0 and at most 3600")
        if not all(folder.startswith("/") for folder in self.folders):
            raise ValueError("each of folders must be an absolute path")
        if self.url:
            dock_address(self.url, allow_plain_http=self.allow_plain_http)

"""Which workers are present, and which of them run the driver's versions."""

from collections.abc import Callable

from distributed import Client

from echelonlab.errors import SweepError
from echelonlab.sweeps.worker import all_versions, deciding_versions

_ANSWER_SECONDS = 30


class Roster:
    def __init__(self, client: Client, solvers: list[str], notify: Callable[[str], None]) -> None:
        self._client, self._solvers, self._notify = client, solvers, notify
        self.versions = deciding_versions(solvers)
        self.threads: dict[str, int] = {}
        self._fit: dict[str, bool] = {}
        self._present: set[str] | None = None

    @property
    def allowed(self) -> list[str] | None:
        """The workers that tasks must keep to; None while every worker will do."""
        return None if self._present == set(self.threads) else list(self.threads)

    def refresh(self) -> None:
        present = self._client.sync(self._client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS)
        faults = self._vet([address for address in present if address not in self._fit])
        self.threads = {address: count for address, count in present.items() if self._fit.get(address)}
        if faults and not self.threads:
            raise SweepError(f"no worker matches the driver: {faults[0]}")
        if not present and self._present != set():
            self._notify("Waiting for workers to join")
        self._present = set(present)

    def _vet(self, addresses: list[str]) -> list[str]:
        if not addresses:
            return []
        solvers = self._solvers

        def versions_there() -> dict[str, str | None]:
            # Pickled by value, so that a worker without the package can still say so.
            try:
                from echelonlab.sweeps.worker import all_versions as versions_here
            except ImportError:
                return {}
            return versions_here(solvers)

        ours, faults = all_versions(solvers), []
        answers = self._client.run(versions_there, workers=addresses, on_error="ignore")
        for address, theirs in answers.items():
            differing = [name for name in ours if theirs.get(name) != ours[name]]
            self._fit[address] = not set(differing) & set(self.versions)
            details = ", ".join(
                f"{name} {theirs.get(name) or 'missing'} (driver: {ours[name]})" for name in differing
            )
            fault = f"worker {address} has {details if theirs else 'no echelonlab'}"
            if not self._fit[address]:
                faults.append(fault)
                self._notify(f"Version mismatch: {fault}; it gets no runs")
            elif differing:
                self._notify(f"Version mismatch: {fault}; its rows record this")
        return faults

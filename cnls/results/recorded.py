"""What the results that keep their numbers in a `Fit` take from it as it is."""

from cnls.data.sample import Sample
from cnls.proof.certificate import Certificate
from cnls.results.result import Fit, Run
from cnls.results.sections import Presentable
from cnls.solvers.monitor import Round


class Recorded(Presentable):
    _record: Fit

    @property
    def sample(self) -> Sample:
        """The data. For a distance function, `x` holds the inputs, the bads and the outputs."""
        return self._record.sample

    @property
    def n(self) -> int:
        return self._record.n

    @property
    def status(self) -> str:
        return self._record.status

    @property
    def certificate(self) -> Certificate:
        return self._record.certificate

    @property
    def run(self) -> Run:
        return self._record.run

    @property
    def solver(self) -> str:
        return self._record.solver

    @property
    def rounds(self) -> tuple[Round, ...]:
        return self._record.rounds

    @property
    def seconds(self) -> float:
        return self._record.seconds

"""All that the solvers know about a model. It is built anew for each batch of cells, and never outlives it."""

from dataclasses import dataclass, field
from functools import cached_property

from fuzzyinv.compile.jumps import Jumps
from fuzzyinv.compile.model_graph import ModelGraph
from fuzzyinv.compile.setup import Setup
from fuzzyinv.contracts import Equations


@dataclass(frozen=True)
class CompiledModel:
    """Until a batch is traced, this holds only what the first call of the model, in `trial.py`, has shown."""

    setup: Setup
    graph: ModelGraph | None = None
    """The objectives and constraints as expressions, if the function could be traced."""
    why_opaque: str = ""
    """Why the function could not be traced, as a clause that can follow "because"."""
    jumps: Jumps = field(default_factory=Jumps)

    @property
    def equations(self) -> Equations:
        """The model as a function of arrays."""
        return self.graph.equations if self.graph else self.setup.trial.on_arrays

    @cached_property
    def is_costly(self) -> bool:
        """Whether it has numerical integrals or roots, so that one evaluation costs as much as many of a formula."""
        return self.reads_resolution or bool(self.graph and self.graph.binders)

    @property
    def reads_resolution(self) -> bool:
        """Whether its accuracy is set from outside, and so has to be checked by computing it again more finely."""
        return self.setup.trial.reads_resolution

    @property
    def closed_form(self) -> ModelGraph | None:
        """The graph, if interval arithmetic can bound all of it."""
        return None if self.graph and self.graph.binders else self.graph

    @property
    def why_no_closed_form(self) -> str:
        if self.graph and self.graph.binders:
            return f"{self.graph.binders[0].value.text} is computed numerically"
        return self.why_opaque

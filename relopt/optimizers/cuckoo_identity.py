"""The text by which stores know `CuckooSearch`. It is data, and is never run.

A store holds a hash of an optimizer's source, and extends only runs whose hash is the same. This
is the class as stores of format 1 hashed it. Change it only when the search itself changes.
"""

IDENTITY = '''\
class CuckooSearch(Algorithm):  # type: ignore[misc]
    """Yang and Deb's cuckoo search, for any bounded pymoo problem with one objective.

    A pymoo generation is one of its two phases, and costs `population` evaluations. Integer,
    binary and choice variables are rounded.
    """

    def __init__(self, *, population: int = 25, pa: float = 0.25, step: float = 0.01) -> None:
        super().__init__(output=SingleObjectiveOutput())
        self.settings = OPTIMIZER.configured(
            {"population": population, "pa": pa, "step": step}
        ).values

    def _setup(self, problem: Any, **_: Any) -> None:
        if problem.n_obj != 1:
            raise InputError("CuckooSearch takes one objective; use NSGA2 for several")
        self._mixed = getattr(problem, "vars", None)
        if self._mixed:
            variables = [_mixed_variable(name, kind) for name, kind in self._mixed.items()]
        elif problem.xl is None or problem.xu is None:
            raise InputError("CuckooSearch needs a problem with bounds, xl and xu")
        else:
            whole = problem.vtype in (int, bool)
            bounds = zip(problem.xl.tolist(), problem.xu.tolist(), strict=True)
            variables = [Variable("x", low, high, integer=whole) for low, high in bounds]
        self._space = Space(variables)

    def _initialize_infill(self) -> Any:
        self._nests = Nests(self._space.low, self._space.high, [self.random_state], **self.settings)
        return self._infill()

    def _infill(self) -> Any:
        self._asked = self._nests.ask()
        values = self._space.decode(self._asked[0])
        if self._mixed:
            return Population.new(X=[_mixed_point(self._mixed, row) for row in values.tolist()])
        vtype = self.problem.vtype
        return Population.new(X=values.astype(vtype) if vtype in (int, bool) else values)

    def _initialize_advance(self, infills: Any = None, **_: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Any = None, **_: Any) -> None:
        cost = rank(*infills.get("F", "CV")).cost
        kept = self._nests.tell(self._asked, cost)[0]
        self.pop: Any = self.pop.copy()
        self.pop[kept] = infills[kept]

    def _set_optimum(self) -> None:
        # pymoo's own choice could be a NaN.
        self.opt = self.pop[[int(self._nests.cost[0].argmin())]]
'''

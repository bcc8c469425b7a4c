"""How each answer was found."""

from fuzzyinv.extras.extra import Extra
from fuzzyinv.results.columns import Column

EXTRA = Extra(
    lambda model, free: [
        Column.named("evaluations", "detail", about="of the model, in the search that gave this policy"),
        Column.named("search", "detail", kind="text", about="the method that found it"),
    ],
    lambda answers: {"evaluations": answers.found.evaluations, "search": answers.found.search},
)

"""Everything that needs all the rows in one place, and is therefore refused on Dask."""

from enum import Enum

from covtwogroups._errors import InputError


class Need(Enum):
    """What is asked for, why it needs all the rows, and what to do instead."""

    MONOTONE_PRIOR = (
        "A monotone prior",
        "isotonic regression needs all the rows in order",
        "Use prior='logit' with an s(...) term",
    )
    GRENANDER = (
        "method='joint' for p-values",
        "Grenander's estimate needs all the rows in order",
        "Use the default method",
    )
    TWO_STAGE_METHOD = (
        "Each of the methods 'marginal1', 'marginal2' and 'fdrreg'",
        "it works on all the rows in one place",
        "Use the default method or 'joint'",
    )
    MASKING = (
        "rule='masked'",
        "the masked rule reveals the rows one after another",
        "Use rule='weighted', which is also proved",
    )
    BLOCKS_OR_TOTAL = (
        "Each of blocks= and total=",
        "it compares rows across the partitions",
        "Leave it out",
    )
    INTERVALS = (
        "An interval for the prior",
        "its refits keep a likelihood ratio for every row",
        "Use params, predict without `confidence`, or identifiability",
    )
    SAVING = (
        "Saving, pickling or copying a fit",
        "the fit refers to rows on the workers",
        "Keep its results with fit.to_frame().to_parquet(path)",
    )

    def refusal(self) -> InputError:
        what, why, instead = self.value
        return InputError(
            f"{what} is not possible on the rows of a Dask DataFrame: {why}. {instead}, or load "
            "the table, or a random sample of it, with .compute()."
        )

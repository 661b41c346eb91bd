"""A fit's studies, and how far each conflicts with the rest, as JSON in the root attribute ``studies``."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from vivax_bayes.inference.conflict import Conflict
from vivax_bayes.specification.studies.file import Study


def encode_studies(studies: Sequence[Study], conflicts: Sequence[Conflict]) -> dict[str, str]:
    """Give the root attributes that hold some studies and their conflicts. With no study there are none."""
    records = [
        {"study": study.model_dump(exclude_defaults=True), "conflict": conflict._asdict()}
        for study, conflict in zip(studies, conflicts, strict=True)
    ]
    return {"studies": json.dumps(records)} if records else {}


def decode_studies(attributes: Mapping[str, Any]) -> dict[Study, Conflict]:
    """Read each study and its conflict from a fit file's root attributes, in the order they were given."""
    records = json.loads(attributes.get("studies", "[]"))
    return {Study(**record["study"]): Conflict(**record["conflict"]) for record in records}

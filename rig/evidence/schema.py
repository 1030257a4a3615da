"""The JSON Schema of record.json. `make schema` writes it to configs/schemas."""

import json

from rig.evidence.record import RunRecord


def schema_text() -> str:
    schema = RunRecord.model_json_schema()
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(draft | schema, indent=1)


if __name__ == "__main__":
    print(schema_text())

"""An audit as JSON."""

import json
from dataclasses import fields
from typing import Any

from .._model.factors import effect_name
from .._model.observed import AuditResult
from .._saved.saved_plans import design_body


def audit_json(audit: AuditResult, best_d_efficiency: float | None) -> str:
    body: dict[str, Any] = {"ok": audit.ok}
    body |= {field.name: getattr(audit, field.name) for field in fields(audit) if not field.name.startswith("_")}
    body["efficiency"] = {effect_name(effect): value for effect, value in audit.efficiency.items()}
    body["best_d_efficiency"] = best_d_efficiency
    body["better"] = design_body(audit.better) if audit.better else None
    return "{\n" + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in body.items()) + "\n}"

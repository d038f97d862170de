"""Thin Prefect tasks, one for each stage of a close. Private to the product."""

import os

# Nothing leaves the machine, unless the user has said otherwise. These must be set before Prefect loads.
OFFLINE = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_API_HOST": "127.0.0.1",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
for _name, _value in OFFLINE.items():
    os.environ.setdefault(_name, _value)

# A company's proxy cannot reach this machine's own servers.
_DIRECT = [host for name in ("no_proxy", "NO_PROXY") for host in os.environ.get(name, "").split(",") if host]
if "*" not in _DIRECT:
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(
        dict.fromkeys([*_DIRECT, "127.0.0.1", "localhost"])
    )

"""Configurations to run as they are, or to start from."""

from typing import Any

from alphard.workflows import cube_config, encounter, explosion_3d_config, flow_config, wind_config

PRESETS: dict[str, dict[str, Any]] = {
    "snia": {"model": {"source": "snia"}, "lightcurve": {}},
    "snia-faint": {"model": {"source": "snia-faint"}, "lightcurve": {}},
    "snia-spectrum": {"model": {"source": "snia"}, "spectrum": {"times": ["18 d"]}},
    "snia-gamma": {
        "model": {"source": "snia"},
        "gamma": {"times": ["10 d", "20 d", "40 d", "60 d", "100 d", "200 d"]},
    },
    "delayed-detonation": {"explosion": {}, "lightcurve": {}},
    "delayed-detonation-faint": {
        "explosion": {"transition_density": "8e6 g/cm3"},
        "lightcurve": {},
    },
    "deflagration": {
        "explosion": {"mode": "deflagration", "sound_fraction": 0.2},
        "lightcurve": {},
    },
    "detonation": {
        "star": {"mass": "1.05 Msun"},
        "explosion": {"mode": "detonation"},
        "lightcurve": {},
    },
    **cube_config.PRESETS,
    **explosion_3d_config.PRESETS,
    **encounter.PRESETS,
    **flow_config.PRESETS,
    **wind_config.PRESETS,
}

"""One PGLib-UC instance in Egret's tight model on HiGHS, as a process of its own: FILE GAP_PERCENT SECONDS."""

import json
import sys
import tempfile
from pathlib import Path

import highspy
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData


def main(source: str, gap_percent: str, seconds: str) -> None:
    model = create_tight_unit_commitment_model(create_ModelData(source), network_constraints="copperplate_power_flow")
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": float(gap_percent) / 100,
        "time_limit": float(seconds),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        # Egret's own way to HiGHS fails, so the model goes by file.
        model.write(path := str(Path(folder, "model.lp")))
        highs.readModel(path)
    highs.run()
    info = highs.getInfo()
    print(json.dumps({"cost": info.objective_function_value, "bound": info.mip_dual_bound}))


if __name__ == "__main__":
    main(*sys.argv[1:])

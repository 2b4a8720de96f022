"""One day of RTS-GMLC in Prescient with CBC, as a process of its own: DATA FIRST_DAY OUT."""

import sys

from prescient.simulator import Prescient


def main(data: str, first_day: str, out: str) -> None:
    Prescient().simulate(
        data_path=data,
        input_format="rts-gmlc",
        start_date=first_day,
        num_days=1,
        output_directory=out,
        simulate_out_of_sample=True,
        ruc_horizon=36,
        ruc_mipgap=0.01,
        sced_horizon=12,
        sced_frequency_minutes=5,
        compute_market_settlements=True,
        day_ahead_pricing="LMP",
        deterministic_ruc_solver="cbc",
        sced_solver="cbc",
        disable_stackgraphs=True,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])

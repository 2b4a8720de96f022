"""Tiny files of our own making in other tools' formats."""

import json

MATPOWER = """function mpc = tiny
% three buses in use; bus 9 is isolated
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
  1 3 0   0 0 0 1 1 0 230 1 1.1 0.9;
  2 1 100 0 5 0 1 1 0 230 1 1.1 0.9;
  3 1 -10 0 0 0 1 1 0 230 1 1.1 0.9;  % a negative load
  9 4 77  0 0 0 1 1 0 230 1 1.1 0.9;
];
%{
mpc.bus(:, 3) = 0;
%}
mpc.gen = [
  1 0 0 0 0 1 100 1 200 -20 0 0 0 0 0 0 0 30 0;
  2 0 0 0 0 1 100 1 80   20 0 0 0 0 0 0 2 0  0;
  2 0 0 0 0 1 100 0 80    0 0 0 0 0 0 0 0 0  0;
  3, 0, 0, 0, 0, 1, 100, 1, 0, -30, ...
     0 0 0 0 0 0 0 0 0;
];
mpc.branch = [
  1 2 0 0.1 0 0  0 0 1.05 3 1;
  1 3 0 0.2 0 60 0 0 0    0 1;
  2 3 0 0.2 0 60 0 0 0    0 0;
  2 9 0 0.2 0 60 0 0 0    0 1;
];
mpc.gencost = [
  2 0 0 3 0.1 10 7 0 0 0;
  1 0 0 3 20 1000 50 1900 80 3100;
  2 0 0 2 1 0 0 0 0 0;
  1 0 0 3 -30 -1400 -10 -800 0 0;
];
mpc.dcline = [1 2 1 0 0 0 0 1 1 -15 25 0 0 0 0 0 0];
"""

PGLIB_UC = json.dumps(
    {
        "time_periods": 2,
        "demand": [100, 150],
        "reserves": [10, 10],
        "thermal_generators": {
            name: {
                "must_run": must_run,
                "power_output_minimum": 20,
                "power_output_maximum": 100,
                "ramp_up_limit": 60,
                "ramp_down_limit": 60,
                "unit_on_t0": must_run,
                "power_output_t0": 50 * must_run,
                "piecewise_production": [{"mw": 20, "cost": 900}, {"mw": 100, "cost": 900 + 80 * price}],
            }
            for name, must_run, price in (("base", 1, 10), ("peak", 0, 40))
        },
        "renewable_generators": {"sun": {"power_output_minimum": [0, 0], "power_output_maximum": [5, 15]}},
    }
)

RTS = {
    "bus.csv": "Bus ID,MW Load,Area\n1,30,1\n2,10,1\n",
    "branch.csv": "UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nT,1,2,0.1,90,1.5\n",
    "gen.csv": "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Ramp Rate MW/Min,Fuel Price $/MMBTU,"
    "Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1\n"
    "steam,1,STEAM,100,40,2,2,0.4,1,12000,9000\n",
    "reserves.csv": "Reserve Product,Timeframe (sec),Requirement (MW),Direction\nSpin,600,5,Up\n",
    "simulation_objects.csv": "Simulation_Parameters,DAY_AHEAD,REAL_TIME\nPeriod_Resolution,43200,21600\n",
    "timeseries_pointers.csv": "Simulation,Category,Object,Parameter,Data File\nDAY_AHEAD,Area,1,MW Load,AHEAD.csv\n"
    "REAL_TIME,Area,1,MW Load,now.csv\n",
    "ahead.csv": "Year,Month,Day,Period,1\n2020,1,1,1,60\n2020,1,1,2,80\n",
    "now.csv": "Year,Month,Day,1,2,3,4\n2020,1,1,50,60,70,90\n",
    "commitment.csv": "time,steam\n2020-01-01 00:00,1\n2020-01-01 12:00,1\n",
}


def write_files(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder

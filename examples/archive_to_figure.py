"""Read a folder of reports, and draw conduction block by diagnosis.

python examples/archive_to_figure.py [FOLDER [SHEET]]

The sheet gives each file's subject and diagnosis. With no folder, it reads the simulated samples.
"""

import sys

import matplotlib.pyplot as plt

import nervetrace

folder = sys.argv[1] if sys.argv[1:] else [nervetrace.sample(n) for n in ("healthy", "block", "dispersion")]
studies = nervetrace.read_all(folder, metadata=sys.argv[2] if sys.argv[2:] else None)
print(studies)

# Keep the readings that need no review, and of each nerve the segment that loses most.
pairs = studies.to_frame("pairs").query("status == 'ok'").fillna({"diagnosis": "not given"})
pairs = pairs.dropna(subset="block_percent.deconvolution").sort_values("block_percent.deconvolution")
nerves = pairs.groupby(["source", "panel"]).tail(1)

figure, axes = plt.subplots(layout="constrained")
axes.axline((0, 0), slope=1, color="lightgrey", zorder=0)
for diagnosis, group in nerves.groupby("diagnosis"):
    axes.scatter(group["block_percent.amplitude"], group["block_percent.deconvolution"], label=diagnosis)
axes.set(xlabel="Drop in amplitude (%)", ylabel="Block by deconvolution (%)")
axes.set_title("Below the line, dispersion explains part of the drop")
axes.legend(title="Diagnosis")
figure.savefig("cohort.png", dpi=150)
print(f"cohort.png shows {len(nerves)} nerves.")

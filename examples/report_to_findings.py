"""Read one report, print its findings, and write its PDF.

python examples/report_to_findings.py [FILE...]

Several files are read as the pages of one examination. With none, it reads a simulated sample.
"""

import sys

import nervetrace

study = nervetrace.read(sys.argv[1:] or nervetrace.sample("block"))

# A doubtful reading raises nothing, so look at the status before you use a number.
print(f"The reading is {study.status}.")
for message in study.messages:
    print("To check:", message)

traces = study.to_frame("traces")
print(traces[["side", "nerve", "test", "site", "latency_ms", "amplitude_mv"]].to_string(index=False))

print(*study.findings, sep="\n")
study.save("findings.pdf")

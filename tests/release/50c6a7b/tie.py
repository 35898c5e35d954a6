import csv
import sys

with open(sys.argv[1].removeprefix("--area=")) as deck:
    area = float(deck.read())
print("utilisation")
for row in csv.DictReader(sys.stdin):
    print(float(row["load"]) / (area * float(row["strength"])))

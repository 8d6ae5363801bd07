#!/bin/sh
# Makes the simulated data and the gallery's pictures again. It needs bucy on the path.
set -eu
cd "$(dirname "$0")"

bucy simulate epidemic.toml --rows 90 --step 1 --seed 2 | cut -d, -f1,2 >epidemic.csv
bucy simulate volatility.toml --rows 1000 --step 1 --seed 1 | awk -F, -v OFS=, 'NR > 1 { $2 = sprintf("%.3f", $2) } { print $1, $2 }' >volatility.csv
bucy simulate seasons.toml --rows 120 --step 1 --seed 1 | awk -F, -v OFS=, 'NR > 1 { $2 = sprintf("%.0f", $2) } { print $1, $2 }' >seasons.csv

# Twelve subjects have a dose at 0, 12 and 24 hours.
echo t,subject,dose,conc >doses.csv
for subject in $(seq 12); do
	printf '%s\n' t,dose 0,200 0.5, 1, 2, 4, 8, 12,200 14, 24,200 26, 30, 36, 48, 60, |
		bucy simulate doses.toml --at - --seed "$subject" |
		awk -F, -v subject="$subject" 'NR > 1 { printf "%s,%s,%s,%.2f\n", $1, subject, $2, $3 }' >>doses.csv
done

# The robot drives a figure of eight, and sees only landmarks within 9 metres.
awk 'BEGIN { print "t,speed,turn"; for (t = 0; t < 120; t++) printf "%d,0.4,%.3f\n", t, -0.24 * sin(t * 6.283 / 120) * 0.5 }' |
	bucy simulate robot.toml --at - --seed 1 |
	awk -F, -v OFS=, 'NR > 1 { for (k = 4; k <= 7; k++) if ($k > 9) $k = $(k + 4) = ""; else { $k = sprintf("%.2f", $k); $(k + 4) = sprintf("%.3f", $(k + 4)) } } { NF = 11; print }' >robot.csv

# The station sees the satellite only while it is above the horizon.
bucy simulate orbit.toml --rows 300 --step 120 --seed 1 |
	awk -F, 'NR == 1 { print "t,range" } NR > 1 && $3 * cos(7.2921e-5 * $1) + $4 * sin(7.2921e-5 * $1) > 6378.1 { printf "%s,%.1f\n", $1, $2 }' >orbit.csv

# The gallery's own commands draw its pictures.
grep '^bucy smooth' ../docs/gallery.md | sed 's|-o [^ ]*|-o /dev/null|; s|--plot |&../docs/gallery/|' | sh -e

# Turns divan's report into a Markdown table of medians and their ratios. Divan has no machine-readable output.

BEGIN {
    FS = "│"
    split("s ms µs ns", units, " ")
    for (i in units) micros[units[i]] = 1000 ^ (3 - i)
}

/^(├|╰)─ / {
    split($1, title, " ")
    split($3, time, " ")
    names[++count] = title[2]
    median[title[2]] = time[1] * micros[time[2]]
}

END {
    if (!median["hash"] || !median["apply"]) {
        print "ratios.awk: cannot read divan's report" > "/dev/stderr"
        exit 1
    }
    print "| benchmark | median µs per second of load | ÷ hash | ÷ apply |"
    print "| --- | ---: | ---: | ---: |"
    for (i = 1; i <= count; i++) {
        value = median[names[i]]
        printf "| %s | %.0f | %.2f× | %.2f× |\n", names[i], value, value / median["hash"], value / median["apply"]
    }
    print ""
}

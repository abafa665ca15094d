# The speed of the review page, on a task of --events. It needs Chromium.
python stages/benchmarks review "$EVENTS" > .scratch/review.txt
save page .scratch/review.txt

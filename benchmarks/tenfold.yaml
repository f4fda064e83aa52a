# Ten times the thesis's study.
run: [main]
studies:
  main:
    replicates: 50

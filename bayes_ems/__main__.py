from bayes_ems.cli import main

main()

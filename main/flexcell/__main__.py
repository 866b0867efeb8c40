from flexcell.cli import main

main()

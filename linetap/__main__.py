from linetap.cli import main

main()

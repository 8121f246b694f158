from suimon.cli import main

main()

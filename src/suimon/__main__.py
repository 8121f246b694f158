from suimon.cli import main

if __name__ == "__main__":  # the workers of a batch import this file again
    main()

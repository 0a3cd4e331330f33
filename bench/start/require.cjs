require("./contenders.cjs").time(process.argv[2], require);

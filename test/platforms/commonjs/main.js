require("./uploads.js")
  .uploadEverywhere()
  .then((report) => console.log(JSON.stringify(report)));

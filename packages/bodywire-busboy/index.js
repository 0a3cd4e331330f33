module.exports = require("bodywire/busboy");

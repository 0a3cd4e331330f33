module.exports = require("bodywire/express").MulterError;

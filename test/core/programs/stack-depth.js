// Exports how many calls lie between the program and a module that it requires.
Error.stackTraceLimit = 1000;
module.exports = new Error().stack.split('\n').length;

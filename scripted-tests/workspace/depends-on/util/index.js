exports.greeting = 'Hello from util';

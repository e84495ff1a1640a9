exports.greeting = 'Hello from extra';

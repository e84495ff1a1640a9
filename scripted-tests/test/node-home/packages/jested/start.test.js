test('tells', () => console.log('jest', process.env.CHOSEN, process.env.REGION));

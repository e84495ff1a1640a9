test('has its own configuration', () => expect(process.env.FROM_CONFIG).toBe(process.cwd()));

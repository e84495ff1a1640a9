test('first', () => expect(process.env.GREETING).toBe('hello'));

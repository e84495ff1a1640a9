test('one', () => expect(require('./one').one).toBe(1));

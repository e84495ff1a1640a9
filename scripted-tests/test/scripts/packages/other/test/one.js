// The runner would run this.

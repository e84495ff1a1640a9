console.log('from index');

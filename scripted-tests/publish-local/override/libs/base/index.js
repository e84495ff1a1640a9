module.exports = 'base one';

export default () => console.log('the global setup ran');

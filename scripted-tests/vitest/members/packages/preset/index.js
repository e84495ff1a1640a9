export const include = ['checks/*.js'];

// Under the flag, loading this installs its hook, which must find none of the package's modules half loaded.
import 'node:crypto';

export { install } from './hook.js';

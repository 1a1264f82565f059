export { notify, wait, waitAsync } from './notify/calls';

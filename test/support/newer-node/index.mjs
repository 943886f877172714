/** Whether this Node runs the packages of this folder. */
export const IS_NEWER_NODE = Number.parseInt(process.versions.node) >= 22;

/** The URL from which to import the newest major version of a package, which this folder holds. */
export const newest = (name) => import.meta.resolve(name);

import { buildPackage } from './compile.mjs';

buildPackage();

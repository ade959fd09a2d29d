OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "alice"
// protocol: "double-selection"
// inputs: [0, 1, 2]
// kept: [0]
// measured: [1, 2]
// shift: "III"
// accept: {"00": "I"}
// checksum: 1666160279
gate gzx q0,q1 { h q1; cz q0,q1; sdg q0; sdg q1; h q1; }
gate gxz q0,q1 { h q0; cz q0,q1; sdg q0; sdg q1; h q0; }
gate gz q0 { sdg q0; }
gate gx q0 { h q0; sdg q0; h q0; }
qreg q[3];
creg c[2];
gzx q[0],q[1];
gxz q[1],q[2];
gz q[0];
gx q[2];
measure q[1] -> c[0];
measure q[2] -> c[1];

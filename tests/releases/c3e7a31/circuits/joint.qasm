OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "joint"
// protocol: "sample"
// inputs: [[2, 5], [2, 5], [2, 5], [2, 5]]
// kept: [[0, 3]]
// measured: [[2, 5], [2, 5], [1, 4]]
// shift: "XXII"
// accept: {"000": "I", "100": "Z"}
// checksum: 3745941074
// arrivals: [0, 1, 2, 3]
gate swap a,b { cx a,b; cx b,a; cx a,b; }
gate gzx q0,q1 { h q1; cz q0,q1; sdg q0; sdg q1; h q1; }
gate gx q0 { h q0; sdg q0; h q0; }
gate gzxdg q0,q1 { h q1; cz q0,q1; s q0; s q1; h q1; }
gate gxdg q0 { h q0; s q0; h q0; }
gate gyz q0,q1 { sdg q0; h q0; cz q0,q1; sdg q0; sdg q1; h q0; s q0; }
gate gy q0 { sdg q0; h q0; sdg q0; h q0; s q0; }
gate gz q0 { sdg q0; }
gate gzdg q0 { s q0; }
qreg q[6];
creg alice[3];
creg bob[3];
barrier q[0],q[1],q[2],q[3],q[4],q[5];
reset q[2];
reset q[5];
swap q[2],q[0];
swap q[5],q[3];
barrier q[0],q[1],q[2],q[3],q[4],q[5];
reset q[2];
reset q[5];
gzx q[0],q[2];
gx q[2];
measure q[2] -> alice[0];
gzxdg q[3],q[5];
gxdg q[5];
x q[5];
measure q[5] -> bob[0];
barrier q[0],q[1],q[2],q[3],q[4],q[5];
reset q[2];
reset q[5];
swap q[2],q[1];
swap q[5],q[4];
barrier q[0],q[1],q[2],q[3],q[4],q[5];
reset q[2];
reset q[5];
gzx q[1],q[2];
gx q[2];
measure q[2] -> alice[1];
gyz q[0],q[1];
gy q[0];
gz q[0];
gy q[1];
measure q[1] -> alice[2];
gzxdg q[4],q[5];
gxdg q[5];
measure q[5] -> bob[1];
gyz q[3],q[4];
gy q[3];
gzdg q[3];
gy q[4];
measure q[4] -> bob[2];
x q[3];
